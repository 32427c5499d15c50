# The full image has a compiler, for a platform on which some dependency has no wheel.
FROM python:3.11.13-bookworm AS build
RUN python -m venv /opt/indextick
ENV PATH=/opt/indextick/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source

# The dependencies come first, so that a change to the code does not install them again.
COPY pyproject.toml constraints.txt ./
RUN python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
        > requirements.txt \
    && pip install --constraint constraints.txt --requirement requirements.txt

COPY . .
RUN pip install --no-deps .


FROM python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home indextick \
    && install -d -o indextick -g indextick /var/lib/indextick
COPY --from=build /opt/indextick /opt/indextick
ENV PATH=/opt/indextick/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/indextick
CMD ["indextick", "--help"]
