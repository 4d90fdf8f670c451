import numpy as np


def fair(frame, facets, fitted, net, doubtful, refillable):
    return net, np.zeros(net.mesh.edge_count, bool), np.zeros(net.mesh.face_count, bool)
