# Twenty days of two simulated detectors, with three signals. `snakemake --cores 2` runs it.
output: results/demo

datasets:
  H1: {format: simulated, noise: 5e-24, start: 2019-04-01, end: 2019-04-21}
  L1: {format: simulated, noise: 4e-24, start: 2019-04-01, end: 2019-04-21}

signals:
  - {frequency: 100.0731, spindown: -6.2e-10, ra: 1.20, dec: 0.45, h0: 2.4e-25, cos_iota: 0.9, psi: 0.3}
  - {frequency: 100.2000, spindown: -1.5e-10, ra: 4.40, dec: -0.90, h0: 6e-25, cos_iota: 0.1, psi: -0.5}
  - {frequency: 100.3417, spindown: 4e-11, ra: 2.75, dec: 0.10, h0: 1.5e-24, cos_iota: -0.5}

search:
  frequency: [100.0, 100.4]
  spindown: [-1e-9, 1e-10]
  statistic: peaks  # the paper's method; the default, `coherent`, searches deeper
  t_fft: 2048
  band_width: 0.2

jobs:
  minutes: 0.01 # far too short, only to show the sky being cut into patches
