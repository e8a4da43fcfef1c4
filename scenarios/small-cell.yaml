# Slow users and a long block, so forward pilots are cheap.
title: A small cell, from low to high SNR
antennas: 8
users: 4
coherence: 200
reverse_below_forward_db: 10
schemes: [Scheme-2, RZF-FP(1), RZF-FP(4), RZF-UB]
draws: 4000
sweep:
  forward_snr_db: [0, 15, 30]
