"""Calling pandapower, with its failures as our errors and without its log lines and warnings."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tep_pymoo.errors import InputError


@contextmanager
def quietly(failure: str) -> Iterator[None]:
    """`failure` opens the message of any error that is not yet one of ours."""
    logger = logging.getLogger("pandapower")
    # Some of its modules set a level of their own, so raising the level here would miss them.
    sink, propagated = logging.NullHandler(), logger.propagate
    logger.addHandler(sink)
    logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # pandapower reports bad data with errors of every type, UserWarning among them
        raise InputError(f"{failure}: {type(error).__name__}: {str(error)[:300]}") from error
    finally:
        logger.propagate = propagated
        logger.removeHandler(sink)
