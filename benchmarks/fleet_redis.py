"""Shows the queues of a `FleetLoad` in a real Redis, as lists with counters or as streams with a consumer group."""

import json

import numpy as np

#: Sets the two lists of each queue to the lengths given, and its two counters.
_SHOW_LISTS = """
for _, row in ipairs(cjson.decode(ARGV[1])) do
  local key = 'q' .. row[1]
  for column, list in ipairs({key, key .. ':held'}) do
    local missing = row[column + 1] - redis.call('LLEN', list)
    for _ = 1, missing do redis.call('RPUSH', list, 'job') end
    if missing < 0 then redis.call('LPOP', list, -missing) end
  end
  redis.call('MSET', key .. ':arrived', row[4], key .. ':completed', row[5])
end
"""
#: Adds entries, acknowledges those of the last consumers, and hands new ones to the first that have room. Each
#: consumer is named after a pod, so the pods with the highest numbers are the idle ones.
_SHOW_STREAMS = """
for _, row in ipairs(cjson.decode(ARGV[1])) do
  local key, arrived, to_begin, to_finish, concurrency = 'q' .. row[1], unpack(row, 2)
  redis.pcall('XGROUP', 'CREATE', key, 'workers', 0, 'MKSTREAM')
  for _ = 1, arrived do redis.call('XADD', key, '*', 'job', 1) end
  local held = redis.call('XPENDING', key, 'workers')[1]
  local function move(change)
    while change ~= 0 do
      local pod = key .. '-' .. math.floor((change > 0 and held or held - 1) / concurrency)
      if change > 0 then
        redis.call('XREADGROUP', 'GROUP', 'workers', pod, 'COUNT', 1, 'STREAMS', key, '>')
      else
        local id = redis.call('XPENDING', key, 'workers', '-', '+', 1, pod)[1][1]
        redis.call('XACK', key, 'workers', id)
        redis.call('XDEL', key, id)
      end
      local step = change > 0 and 1 or -1
      held, change = held + step, change - step
    end
  end
  move(to_begin)
  move(-to_finish)
end
"""
#: Queues in one script, which then keeps Redis from the operator's readings for a few milliseconds only.
_BATCH = 250


class Lists:
    def __init__(self, client, load):
        self._client, self._load = client, load

    def source(self, index, url):
        key = f"q{index}"
        counters = {"arrivedCounter": f"{key}:arrived", "completedCounter": f"{key}:completed"}
        return {"url": url, "list": key, "inFlightKeys": [f"{key}:held"], **counters}

    def show(self):
        load = self._load
        _run(self._client, _SHOW_LISTS, [load.waiting, load.held, load.arrived, load.completed])


class Streams:
    def __init__(self, client, load):
        self._client, self._load, self._shown = client, load, 0

    def source(self, index, url):
        return {"url": url, "stream": {"key": f"q{index}", "group": "workers"}}

    def show(self):
        load = self._load
        totals = np.floor([load.arrived, load.completed + load.held, load.completed])
        _run(self._client, _SHOW_STREAMS, [*(totals - self._shown), load.concurrency])
        self._shown = totals


def _run(client, script, columns):
    rows = np.column_stack([np.arange(len(columns[0])), *columns]).round().astype(int).tolist()
    for start in range(0, len(rows), _BATCH):
        client.eval(script, 0, json.dumps(rows[start : start + _BATCH]))
