# The cylinder of the paper's introduction: three rings of 40 antennas, at 1900 MHz.
# Users at motorway speed leave a block of 20 to 80 symbols. The SNRs are our choice.
title: The 120-antenna array, in the short blocks of fast users
antennas: 120
users: 12
forward_snr_db: 0
reverse_snr_db: -10
channel: {reduced: true}  # the same rates, from K × K matrices; leave it out for Mod-SVH or Steady
schemes: [Scheme-2, MR-FP(0), RZF-FP(0), RZF-FP(1), RZF-UB]
sweep:
  coherence: [20, 40, 80]
