"""The steps by which `gradients` estimates what the values alone leave open."""
