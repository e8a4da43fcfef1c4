# A scheduler sets the weights, so that the users at the cell's edge are served too.
title: Six users under proportional fairness
antennas: 8
coherence: 30
training: 6
forward_snr_db: [-3, 0, 5, 10, 15, 20]
reverse_below_forward_db: 10
fairness: proportional
schemes: [Scheme-1, Scheme-2]
draws: 1000
