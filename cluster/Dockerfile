# The image for kuberay-job.yaml. From the root of the checkout:
#   docker build -f cluster/Dockerfile -t IMAGE .
FROM rayproject/ray:2.61.0-py311
COPY --chown=ray pyproject.toml README.md LICENSE /home/ray/distprob-src/
COPY --chown=ray distprob /home/ray/distprob-src/distprob
RUN pip install --no-cache-dir "ray[default]==2.61.0" /home/ray/distprob-src \
    && distprob study --trials 1 --workers 0
