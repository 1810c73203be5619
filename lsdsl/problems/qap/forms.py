"""The form in which a QAP is read."""

from lsdsl.problems.files import limits
from lsdsl.problems.files.forms import Account, Form, Hints, Kind
from lsdsl.problems.files.text import Text
from lsdsl.problems.qap.files import parse_instance
from lsdsl.problems.qap.model import QAP


def _from_qaplib(text: Text, hints: Hints) -> tuple[QAP, Account]:
    matrices, stated = parse_instance(text)
    notes = [f"ignored beside the size: {', '.join(map(str, stated))}"] if stated else []
    return QAP(*matrices, name=hints.name), {"size": f"{matrices.shape[1]} facilities", "notes": notes}


QAPLIB = Form("qap", (), "QAPLIB", "--problem qap", _from_qaplib)
QAP_KIND = Kind("qap", (QAPLIB,), QAP.generate, "50", limits.QAP_SIZE)
