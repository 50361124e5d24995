# The server and the safegap command. The base is Debian 12, whose libraries they use.
ARG BASE_IMAGE=docker.io/library/debian:12-slim

FROM ${BASE_IMAGE} AS build
COPY tools/packages/build*.txt /packages/
RUN apt-get update -qq \
 && sed 's/#.*//' /packages/*.txt \
    | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y -qq --no-install-recommends
COPY . /src
# The last step names the packages of the libraries that the programs link to.
RUN cmake -S /src --preset default -DSAFEGAP_BUILD_TESTS=OFF -DSAFEGAP_WERROR=OFF \
 && cmake --build /src/build --parallel "$(nproc)" --target safegap-server safegap \
 && install -D --strip -t /out/bin /src/build/bin/* \
 && rm -r /src/build \
 && objdump -p /out/bin/* | awk '$1 == "NEEDED" { print "*/" $2 }' | xargs dpkg-query --search \
    | cut -d : -f 1 | sort -u > /out/packages.txt

FROM ${BASE_IMAGE}
COPY --from=build /out/packages.txt /usr/local/share/safegap/
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive xargs -a /usr/local/share/safegap/packages.txt \
    apt-get install -y -qq --no-install-recommends \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --no-log-init --home-dir /var/lib/safegap \
    --shell /usr/sbin/nologin safegap \
 && install -d -o safegap -g safegap /var/lib/safegap
COPY --from=build /out/bin/ /usr/local/bin/

LABEL org.opencontainers.image.title="safegap" \
      org.opencontainers.image.description="A gRPC safety filter for vehicle fleets"
ENV SAFEGAP_LISTEN=0.0.0.0:50051 \
    SAFEGAP_METRICS_LISTEN=0.0.0.0:9464 \
    SAFEGAP_STATE_DIR=/var/lib/safegap
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
VOLUME /var/lib/safegap
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD safegap health --server "localhost:${SAFEGAP_LISTEN##*:}" || exit 1
ENTRYPOINT ["safegap-server"]
