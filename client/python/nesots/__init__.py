"""Blue-noise point sets as numpy arrays.

    lights = nesots.sample("sphere", density="sunrise.hdr", count=2048)
    lights.points, lights["pdf"]

Keywords are the options of the `nesots` command, and wherever a file goes an array may go.
"""
from .arrays import Mesh
from .client import Client, sample
from .errors import BadInput, Denied, Error, InputWarning, InternalError, JobFailed, Unavailable
from .samples import Samples

__all__ = ["BadInput", "Client", "Denied", "Error", "InputWarning", "InternalError", "JobFailed",
           "Mesh", "Samples", "Unavailable", "sample"]
