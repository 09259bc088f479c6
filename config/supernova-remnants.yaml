# Seven young supernova remnants in O3, with strain that is fetched from GWOSC as it is needed.
output: results/supernova-remnants

datasets:
  H1: {format: gwosc, start: 2019-04-01 15:00:00, end: 2020-03-27 17:00:00}
  L1: {format: gwosc, start: 2019-04-01 15:00:00, end: 2020-03-27 17:00:00}

targets: config/supernova-remnants.csv

search:
  frequency: [20, 200]
  # Each target's ranges of first and second spin-down follow from its age and from these.
  braking_index: [2, 7]
  t_fft: 114688  # 32 hours
  band_width: 0.5  # a band's FFTs must fit in one job's memory

limits: {compute: true}
