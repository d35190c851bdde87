"""What the tests of models and of importers share."""

import numpy as np
import pytest

import bifur
from bifur.model.definition import interpret
from bifur.model.floats import FLOATS


def field(model, *state, **parameters):
    """The right-hand sides at a state."""
    values = dict(zip(model.variables, map(float, state), strict=True))
    return np.array(interpret(model.with_parameters(parameters), FLOATS, values))


def refusal(action, *arguments, **options):
    """The message with which the action is refused. It is one line, of a readable length."""
    with pytest.raises(bifur.InputError) as caught:
        action(*arguments, **options)
    message = str(caught.value)
    assert "\n" not in message
    assert len(message) < 700
    return message


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
