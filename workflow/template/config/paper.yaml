# The paper, as the installed chernlib sets it up. Keys added here are laid over that.
name: paper
