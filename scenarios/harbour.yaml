# A made-up site: two masts of three sectors, and a small station on the pier.
title: A harbour town
site:
  stations: harbour-stations.csv
  users: harbour-users.csv
  panel: 4x8
  station_dbm: 40
coherence: 200
schemes: [MR, ZF, M-MMSE]
power: beam
draws: 200
sweep: {reuse: [1, 3]}
