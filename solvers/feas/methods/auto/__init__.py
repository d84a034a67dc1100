from feas.methods.ssp import SSP


class Auto(SSP):
    type = "auto"
