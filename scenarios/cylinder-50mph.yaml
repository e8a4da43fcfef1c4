# The paper's cylinder, with users at its 50 mph, its carrier and its symbol time.
# The users' angles, the spreads and the SNRs are our choice.
title: The 120-antenna cylinder, with users at 50 mph
antennas: 120
training: 8
forward_snr_db: 10
reverse_snr_db: 0
speed_kmh: 80.5
carrier_ghz: 1.9
symbol_us: 71.3
channel:
  array: cylinder
  angle_deg: [0, 35, 80, 130, 175, 220, 250, 310]
  elevation_spread_deg: 5
schemes: [MR-FP(0), RZF-FP(0), RZF-FP(1)]
draws: 200
sweep:
  coherence: [16, 24, 40]
