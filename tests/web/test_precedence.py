import asyncio

from shm.web.precedence import Precedence


def test_readers_take_turns_only_while_ingest_is_behind():
    async def scene():
        state, inside, release = {"backlog": 10**6}, [], asyncio.Event()
        precedence = Precedence(lambda: state["backlog"])

        async def read(name):
            async with precedence.turn():
                inside.append(name)
                await release.wait()

        readers = [asyncio.create_task(read(name)) for name in "abc"]
        for _ in range(10):
            await asyncio.sleep(0)
        assert inside == ["a"]
        state["backlog"] = 0
        while len(inside) < 3:
            await asyncio.sleep(0.001)
        assert inside == ["a", "b", "c"]
        release.set()
        await asyncio.gather(*readers)

    asyncio.run(scene())
