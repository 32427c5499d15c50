"""The steps of saving and loading that Redis must take as one. None moves more than a piece of data.

A hash has the fields `offset`, `head`, `digest` (of the parts' names) and `part:NAME`. A part that is too
large for one command is in the fields `piece:DIGEST:NUMBER:part:NAME`, and its own field only names them.
"""

# The head moves only forwards, and only once all its parts are there. Parts that it does not name then go.
COMMIT = """
local key, offset, head, digest = KEYS[1], ARGV[1], ARGV[2], ARGV[3]
if tonumber(redis.call('HGET', key, 'offset') or -1) >= tonumber(offset) then return 'behind' end
if redis.call('HGET', key, 'digest') ~= digest then
    if ARGV[4] == 'unnamed' then return 'incomplete' end
    local wanted = {}
    for i = 5, #ARGV do
        if redis.call('HEXISTS', key, ARGV[i]) == 0 then return 'incomplete' end
        wanted[ARGV[i]] = true
    end
    for _, field in ipairs(redis.call('HKEYS', key)) do
        local part = string.match(field, '^part:.*') or string.match(field, '^piece:%x+:%d+:(.*)')
        if part and not wanted[part] then redis.call('HDEL', key, field) end
    end
end
redis.call('HSET', key, 'offset', offset, 'head', head, 'digest', digest)
return 'saved'
"""

# A part in pieces counts only if another worker's commit has taken none away. The first to be whole stays.
SEAL = """
local key, part, pointer = KEYS[1], ARGV[1], ARGV[2]
local held = redis.call('HGET', key, part)
if held == pointer then return end
for i = 3, #ARGV do
    if held then redis.call('HDEL', key, ARGV[i])
    elseif redis.call('HEXISTS', key, ARGV[i]) == 0 then return end
end
if not held then redis.call('HSET', key, part, pointer) end
"""

# The offset and the head, then if asked the name and the size of each part that is there with them.
# A user who was set up for release 0.1.0 may lack HSTRLEN.
CONTENTS = """
local contents = {redis.call('HGET', KEYS[1], 'offset'), redis.call('HGET', KEYS[1], 'head')}
if not contents[2] then return {} end
if ARGV[1] ~= '1' then return contents end
for _, field in ipairs(redis.call('HKEYS', KEYS[1])) do
    if string.sub(field, 1, 5) == 'part:' then
        local size = redis.pcall('HSTRLEN', KEYS[1], field)
        contents[#contents + 1] = field
        contents[#contents + 1] = type(size) == 'number' and size or #redis.call('HGET', KEYS[1], field)
    end
end
return contents
"""
