"""Reading text and writing results safely, whatever they hold."""
