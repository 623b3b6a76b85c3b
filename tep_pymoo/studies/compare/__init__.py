"""Cases × samplings × algorithms × seeds: the experiment of the paper's Tables III and IV, for any of them."""
