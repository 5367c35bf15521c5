"""A client of the service, with the library's verbs and NumPy in and out."""

from mulacc_service.client.buffers import Buffer
from mulacc_service.client.errors import ServiceError, Unauthorized, Unreachable
from mulacc_service.client.jobs import Job
from mulacc_service.client.steps import StepsResult, View
from mulacc_service.client.verbs import Client

__all__ = ["Buffer", "Client", "Job", "ServiceError", "StepsResult", "Unauthorized", "Unreachable", "View"]
