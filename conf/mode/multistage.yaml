name: multistage
