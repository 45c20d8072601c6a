defaults:
  - schema
  - image: lena
  - noise: light
  - method: alg4
  - schedule: remark
  - solver: accelerated
  - stop: oracle
  - _self_
  - experiment: lena_alg4
  - sweep: null

seed: 0

hydra:
  job:
    name: run
  run:
    dir: outputs/${name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}  # overrides may hold slashes and commas
  callbacks:
    sweep_folder:
      _target_: tvs_numba.runner.hydra_setup.SweepFolder
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
    handlers:
      file:
        encoding: utf-8
    root:
      level: WARNING
    loggers:
      tvs:
        level: INFO
