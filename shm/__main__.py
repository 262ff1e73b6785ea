from shm.cli import main

main()
