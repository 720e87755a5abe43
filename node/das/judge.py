"""One score for an arrival: the moveout test's evidence, weighed by the two networks."""

import logging

import numpy as np

from ...models.model import InferenceError
from .anomaly import WINDOW_S, SiteModel
from .arrival import Arrival
from .classifier import BEFORE, LENGTH, TraceClassifier
from .run import Run

_log = logging.getLogger(__name__)

DEFAULT_THRESHOLD = 18.0
"""Over seven groups' fullest evidence."""
_FAINT = 0.7
_CLASSIFIER_SAY = 0.3
_ANOMALY_WEIGHTS = {True: 1.1, False: 0.9}
_MOST_TRACES = 48


class Judge:
    """The networks tip doubtful cases. They can't make an event, or overrule a plain one."""

    def __init__(
        self, classifier: TraceClassifier | None = None, site: SiteModel | None = None
    ) -> None:
        self._classifier, self._site = classifier, site
        self.threshold = site.figures.least_evidence if site else DEFAULT_THRESHOLD
        self.faintest = _FAINT * self.threshold
        """With less evidence, no network could make an arrival an event."""
        self.use_networks = True
        self.problem = ""

    def score(self, run: Run, arrival: Arrival) -> float:
        """One is the threshold."""
        score = arrival.path.evidence / self.threshold
        if not self.use_networks:
            return score
        try:
            return score * self._classifier_weight(arrival) * self._anomaly_weight(run, arrival)
        except InferenceError as error:
            if not self.problem:
                _log.warning("%s. Events are judged by their moveout alone.", error)
            self.problem = str(error)
            return score

    def _classifier_weight(self, arrival: Arrival) -> float:
        if self._classifier is None:
            return 1.0
        traces = arrival.windows(BEFORE, LENGTH).reshape(-1, LENGTH)
        traces = traces[:: -(-len(traces) // _MOST_TRACES)]
        belief = float(np.mean(self._classifier.probabilities(traces)))
        return 1 + _CLASSIFIER_SAY * (2 * belief - 1)

    def _anomaly_weight(self, run: Run, arrival: Arrival) -> float:
        length = round(WINDOW_S * run.rate_hz)
        stop = min(max(int(arrival.sample) + length // 2, run.raw.start + length), run.done)
        if self._site is None or self._site.mismatch(run) or stop - length < run.raw.start:
            return 1.0
        return _ANOMALY_WEIGHTS[self._site.is_anomaly(run.raw.read(run.rows, stop - length, stop))]
