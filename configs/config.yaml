defaults:
  - schema
  - image: lena
  - noise: light
  - blur: none
  - holes: none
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
  help:
    template: |
      Runs the experiments of "Iterative regularization algorithms for image denoising
      with the TV-Stokes model". docs/experiments.md has every key.

        run.py experiment=lena_alg4 method.alpha=0.7 seed=1
        run.py image.path=FOLDER noise.sigma=0.1          a data set, with tables
        run.py -m image.path=FOLDER noise.sigma=0.05,0.1  a sweep
        run.py --redraw FOLDER --zoom 0.5 0.5 0.3         figures from a stored run
        run.py --cfg job                                  the config as composed

      experiment: lena_alg1 lena_alg2 lena_alg3 lena_alg4 lena_alg5 lena_compare
                  lena_heavy fingerprint barbara lena_alg2_printed lena_alg4_fitted
                  study (needs image.path=FOLDER) lena_deblur lena_inpaint
      image:      lena barbara fingerprint fingerprint_core astronaut brick camera
      noise:      light heavy fingerprint barbara photon camera none
      blur:       none gaussian motion        holes: none pixels squares
      method:     alg1 alg2 alg3 alg4 alg5 rof tgv tv_stokes; our extensions: steered learned
      schedule:   remark two_thirds lemma constant geometric
      stop:       oracle sure discrepancy fixed
      solver:     accelerated chambolle
      sweep:      alpha_beta noise schedule
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
    handlers:
      file:
        encoding: utf-8
        mode: w
    root:
      level: WARNING
    loggers:
      tvs:
        level: INFO
