from experiments.train.noise_network.command import main

if __name__ == "__main__":
    main()
