#!/usr/bin/env python3
"""Measures a coordinator's memory and its status latency under many simulated workers.

Each has a connection of its own, takes its place in a gang for n = 26, and reports twice a second
as a real worker does. Run it with target/venv/bin/python, after scripts/python_env.sh.
"""

from __future__ import annotations

import asyncio
import itertools
import json
from collections.abc import AsyncIterator
from statistics import median
from typing import Any

import grpc
from common import Cluster, cluster, expect, parser, peak_bytes, timed
from sawmill.v1 import status_pb2, worker_pb2, worker_pb2_grpc


async def simulate(number: int, access: dict[str, Any]) -> None:
    attempt = 0

    async def reports() -> AsyncIterator[worker_pb2.Report]:
        peer = worker_pb2.PeerAddress(addresses=["127.0.0.1:1"], certificate=access["certificate"])
        hello = worker_pb2.Hello(
            protocol=1, layout=1, id=str(number), name=f"node{number}", threads=128, memory_bytes=128 * 10**9, peer=peer
        )
        yield worker_pb2.Report(hello=hello, sequence=1)
        for tick in itertools.count(2):
            await asyncio.sleep(0.5)
            progress = status_pb2.Progress(activity="computing", done=tick, total=1e6, rate=2, rows=14, pulse=tick)
            yield worker_pb2.Report(sequence=tick, attempt=attempt, working=progress if attempt else None)

    credentials = grpc.ssl_channel_credentials(access["certificate"].encode())
    options = [
        ("grpc.ssl_target_name_override", access["server_name"]),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_http_proxy", 0),
    ]
    async with grpc.aio.secure_channel(access["addresses"][0], credentials, options) as channel:
        token = (("authorization", f"Bearer {access['token']}"),)
        async for order in worker_pb2_grpc.WorkersStub(channel).Session(reports(), metadata=token):
            attempt = max(attempt, order.assign.attempt)


def measure(local: Cluster, workers: int) -> list[float]:
    local.await_workers(workers)
    for _ in range(workers // 100 + 1):
        local.call("submit", "grid", 26)
    runs = [timed([local.sawmill, "status", "--access", local.access, "--json"]) for _ in range(200)]
    busy = sum(worker["state"] == "busy" for worker in json.loads(runs[-1].output)["workers"])
    expect(busy > 0.9 * workers, f"only {busy} workers are busy")
    return [run.seconds for run in runs]


async def main() -> None:
    options = parser(__doc__)
    options.add_argument("--workers", type=int, default=500)
    arguments = options.parse_args()
    with cluster(arguments.sawmill) as local:
        coordinator = local.coordinator()
        access = json.loads(local.access.read_text())
        workers = [asyncio.create_task(simulate(number, access)) for number in range(arguments.workers)]
        seconds = await asyncio.to_thread(measure, local, arguments.workers)
        expect(not any(worker.done() for worker in workers), "a simulated worker was cut off")
        print(f"{arguments.workers} workers: the coordinator peaked at {peak_bytes(coordinator) / 1e6:.0f} MB")
        print(
            f"`sawmill status`, start to end: median {1000 * median(seconds):.0f} ms, worst {1000 * max(seconds):.0f} ms"
        )
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)


if __name__ == "__main__":
    asyncio.run(main())
