hydra:
  run:
    dir: outputs/${name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: sweep
    subdir: ${hydra.job.num}
  launcher:
    _target_: hydra._internal.core_plugins.basic_launcher.BasicLauncher
  sweeper:
    _target_: hydra._internal.core_plugins.basic_sweeper.BasicSweeper
    max_batch_size: null
    params: null
  help:
    app_name: ${hydra.job.name}
    header: '${hydra.help.app_name} is powered by Hydra.

      '
    footer: 'Powered by Hydra (https://hydra.cc)

      Use --hydra-help to view Hydra specific help

      '
    template: "Runs the experiments of \"Iterative regularization algorithms for image\
      \ denoising\nwith the TV-Stokes model\". docs/experiments.md has every key.\n\
      \n  run.py experiment=lena_alg4 method.alpha=0.7 seed=1\n  run.py image.path=FOLDER\
      \ noise.sigma=0.1          a data set, with tables\n  run.py -m image.path=FOLDER\
      \ noise.sigma=0.05,0.1  a sweep\n  run.py --redraw FOLDER --zoom 0.5 0.5 0.3\
      \         figures from a stored run\n  run.py --cfg job                    \
      \              the config as composed\n\nThe groups follow. steered and learned\
      \ are our extensions; study needs image.path=FOLDER.\n$APP_CONFIG_GROUPS\n"
  hydra_help:
    template: 'Hydra (${hydra.runtime.version})

      See https://hydra.cc for more info.


      == Flags ==

      $FLAGS_HELP


      == Configuration groups ==

      Compose your configuration from those groups (For example, append hydra/job_logging=disabled
      to command line)


      $HYDRA_CONFIG_GROUPS


      Use ''--cfg hydra'' to Show the Hydra config.

      '
    hydra_help: ???
  hydra_logging:
    version: 1
    formatters:
      simple:
        format: '[%(asctime)s][HYDRA] %(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
    root:
      level: INFO
      handlers:
      - console
    loggers:
      logging_example:
        level: DEBUG
    disable_existing_loggers: false
  job_logging:
    version: 1
    formatters:
      simple:
        format: '%(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
      file:
        class: logging.FileHandler
        formatter: simple
        filename: ${hydra.runtime.output_dir}/${hydra.job.name}.log
        encoding: utf-8
    root:
      level: WARNING
      handlers:
      - console
      - file
    disable_existing_loggers: false
    loggers:
      tvs:
        level: INFO
  env: {}
  mode: MULTIRUN
  searchpath: []
  callbacks:
    sweep_folder:
      _target_: tvs_numba.runner.config.hydra_setup.SweepFolder
  output_subdir: .hydra
  overrides:
    hydra:
    - hydra.sweep.dir=sweep
    - hydra.mode=MULTIRUN
    task:
    - image.path='face.png'
    - stop=fixed
    - stop.count=2
    - method.alpha=0.5
    - noise.sigma=0.05
    - figures=[]
  job:
    name: run
    chdir: null
    override_dirname: figures=[],image.path='face.png',method.alpha=0.5,noise.sigma=0.05,stop.count=2,stop=fixed
    id: '0'
    num: 0
    config_name: config
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: /study
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: /tvs-numba/configs
      schema: file
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: /study/sweep/0
    choices:
      sweep: null
      experiment: lena_alg4
      stop: fixed
      solver: accelerated
      schedule: remark
      method: alg4
      holes: none
      blur: none
      noise: light
      image: lena
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: default
      hydra/hydra_logging: default
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: basic
      hydra/launcher: basic
      hydra/output: default
  verbose: false
