from dendrocut_service.cli import main

main()
