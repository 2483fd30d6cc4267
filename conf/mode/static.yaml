name: static
