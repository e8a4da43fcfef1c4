# One SNR and one weight for each user. The two at the cell's edge count double.
title: Near and far users, with the far ones favoured
antennas: 16
coherence: 50
training: 10
forward_snr_db: [0, 0, 10, 10, 20, 20]
reverse_below_forward_db: 10
weights: [2, 2, 1, 1, 1, 1]
schemes: [Scheme-0, Scheme-2, SVH-FP(2), best, SVH-UB]
