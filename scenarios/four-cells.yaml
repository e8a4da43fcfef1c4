# A small network in metres and dBm. What is left out is as in Massive MIMO Networks' example.
title: Four cells that share their pilots
grid: {cells: 4, reuse: 1, cell_m: 250, station_dbm: 30, user_dbm: 20, bandwidth_mhz: 20}
antennas: 32
users: 6
coherence: 200
training: 6
drops: 4
schemes: [MR, ZF, M-MMSE, {name: M-MMSE, power: max-min}]
power: beam
draws: 200
