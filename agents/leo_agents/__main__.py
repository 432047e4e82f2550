from leo_agents.cli.main import main

if __name__ == "__main__":
    main()
