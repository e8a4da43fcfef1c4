# The array of the paper's introduction, with its real geometry and local scattering.
# The users' angles, the spreads and the SNRs are our choice.
title: The 120-antenna cylinder, from narrow to wide scattering
antennas: 120
coherence: 40
training: 8
forward_snr_db: 10
reverse_snr_db: 0
channel:
  array: cylinder
  angle_deg: [0, 35, 80, 130, 175, 220, 250, 310]
  elevation_spread_deg: 5
schemes: [MR-FP(0), ZF-FP(0), RZF-FP(0), RZF-FP(1), RZF-UB]
draws: 500
sweep:
  spread_deg: [3, 30]
