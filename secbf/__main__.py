from secbf.cli import main

main()
