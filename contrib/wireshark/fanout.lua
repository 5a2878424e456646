-- A Wireshark dissector for the fanout wire protocol, version 1. It shows frame headers, and reassembles frames
-- across TCP segments and TLS records. Bodies are DES-encrypted: "fanout decode" shows those.
--
--   tshark -X lua_script:fanout.lua -o tls.keylog_file:keys.log -o fanout.ports:3451-3452,3460 -r capture.pcapng

local fanout = Proto("fanout", "Fan-Out for CA-ACF2")

local RECORD = 80
local MAGIC = "\198\214\228\227" -- FOUT in EBCDIC
local FORMAT = 1
local MAX_BODY_RECORDS = 818
local FIRST_REQUEST, FIRST_REPLY = 0x0010, 0x8000
local ERROR = 0x0004

local TYPES = {
  [0x0001] = "HELLO",
  [0x0002] = "WELCOME",
  [0x0003] = "GOAWAY",
  [0x0004] = "ERROR",
  [0x0005] = "TRUST",
  [0x0010] = "PING",
  [0x0020] = "CHECK_PASSWORD",
  [0x0021] = "CHANGE_PASSWORD",
  [0x0022] = "RESET_PASSWORD",
  [0x0023] = "GET_CONTEXT",
  [0x0024] = "GROUP_MEMBERS",
  [0x0025] = "LIST_EQUIVALENCES",
  [0x0026] = "SECURITY_EQUALS",
  [0x0027] = "READ_ATTRIBUTE",
  [0x0028] = "RIGHTS",
  [0x0030] = "INCLUDE_EXCLUDE",
  [0x0031] = "LOGON",
  [0x0040] = "ATTACH",
  [0x0041] = "GET_EVENTS",
  [0x0042] = "PUT_RESULTS",
  [0x0043] = "RENEW",
  [0x0044] = "DETACH",
  [0x0045] = "GET_POPULATION",
  [0x0046] = "PUT_ADOPTIONS",
  [0x0047] = "PUT_RECONCILIATION",
  [0x0050] = "RENEW_CERTIFICATE",
  [0x0060] = "GET_LOGONS",
  [0x0061] = "FORECAST_LOGON",
  [0x8000] = "REFUSAL",
  [0x8001] = "PONG",
  [0x8002] = "RESULT",
  [0x8003] = "VERDICT",
  [0x8004] = "VALUE",
  [0x8005] = "PAGE",
  [0x8006] = "ENTRY",
  [0x8007] = "LEASE",
  [0x8009] = "LOGONS",
  [0x800A] = "FORECAST",
  [0x8008] = "EVENTS",
}

local fields = {
  magic = ProtoField.bytes("fanout.magic", "Magic"),
  format = ProtoField.uint8("fanout.format", "Format"),
  type = ProtoField.uint16("fanout.type", "Type", base.HEX, TYPES),
  category = ProtoField.string("fanout.category", "Category"),
  request_id = ProtoField.uint32("fanout.request_id", "Request id"),
  sequence = ProtoField.uint32("fanout.sequence", "Sequence"),
  records = ProtoField.uint16("fanout.records", "Body records"),
  iv = ProtoField.bytes("fanout.iv", "IV"),
  body = ProtoField.bytes("fanout.body", "Body"),
  rule = ProtoField.string("fanout.rule", "Broken rule"),
}
fanout.fields = fields

local malformed = ProtoExpert.new("fanout.malformed", "Not a frame header", expert.group.MALFORMED, expert.severity.ERROR)
fanout.experts = { malformed }

fanout.prefs.ports = Pref.range("Ports", "3451-3452,3460", "The TCP ports of cores, gateways and recorders", 65535)

-- The rule that the header at `at` breaks, as far as it has arrived, and where.
local function fault_of(tvb, at)
  local have = tvb:len() - at
  local magic = math.min(have, 4)
  if tvb:raw(at, magic) ~= MAGIC:sub(1, magic) then
    return "FRM-2", "The frame does not begin with FOUT in EBCDIC", tvb(at, magic)
  end
  if have < RECORD then return nil end
  if tvb(at + 4, 1):uint() ~= FORMAT then return "FRM-3", "The header has another format", tvb(at + 4, 1) end
  local records = tvb(at + 16, 2)
  if records:uint() == 0 then return "FRM-4", "The frame has no body", records end
  if records:uint() > MAX_BODY_RECORDS then return "FRM-5", "The frame has too many records", records end
  return nil
end

local function category_of(number)
  if number >= FIRST_REPLY then return "reply" end
  return number >= FIRST_REQUEST and "request" or "control"
end

local function add_to_summary(pinfo, text)
  pinfo.cols.protocol = "FANOUT"
  if pinfo.private.fanout then pinfo.cols.info:append(", " .. text) else pinfo.cols.info:set(text) end
  -- The fence keeps our text when TLS goes on to the packet's next record.
  pinfo.cols.info:fence()
  pinfo.private.fanout = "yes"
end

local function show_frame(frame, pinfo, tree)
  local number, id = frame:range(6, 2):uint(), frame:range(8, 4):uint()
  local summary = TYPES[number] or string.format("Type 0x%04X", number)
  if id ~= 0 then summary = string.format("%s id %.0f", summary, id) end
  add_to_summary(pinfo, summary)

  local item = tree:add(fanout, frame):append_text(", " .. summary)
  item:add(fields.magic, frame:range(0, 4))
  item:add(fields.format, frame:range(4, 1))
  item:add(fields.type, frame:range(6, 2))
  item:add(fields.category, frame:range(6, 2), category_of(number)):set_generated()
  item:add(fields.request_id, frame:range(8, 4))
  item:add(fields.sequence, frame:range(12, 4))
  item:add(fields.records, frame:range(16, 2))
  item:add(fields.iv, frame:range(24, 8))
  item:add(fields.body, frame:range(RECORD)):append_text(number == ERROR and " (in the clear)" or " (DES-CBC)")
end

local function ask_for_more(pinfo, at, bytes)
  pinfo.desegment_offset = at
  pinfo.desegment_len = bytes
end

function fanout.dissector(tvb, pinfo, tree)
  local at = 0
  while at < tvb:len() do
    local rule, text, place = fault_of(tvb, at)
    if rule then
      -- With no frame boundary left, the rest of this piece of the stream is all one fault.
      local item = tree:add(fanout, tvb(at))
      item:add(fields.rule, place, rule):add_proto_expert_info(malformed, text .. " (" .. rule .. ")")
      add_to_summary(pinfo, "Malformed (" .. rule .. ")")
      break
    end
    local have = tvb:len() - at
    if have < RECORD then
      ask_for_more(pinfo, at, DESEGMENT_ONE_MORE_SEGMENT)
      break
    end
    local length = (1 + tvb(at + 16, 2):uint()) * RECORD
    if have < length then
      ask_for_more(pinfo, at, length - have)
      break
    end
    show_frame(tvb(at, length), pinfo, tree)
    at = at + length
  end
  return tvb:len()
end

local tcp_ports, tls_ports = DissectorTable.get("tcp.port"), DissectorTable.get("tls.port")
local tls = Dissector.get("tls")
local registered

local function register_ports()
  if registered then
    tcp_ports:remove(registered, tls)
    tls_ports:remove(registered, fanout)
  end
  registered = tostring(fanout.prefs.ports)
  if registered == "" then
    registered = nil
    return
  end
  tcp_ports:add(registered, tls)
  tls_ports:add(registered, fanout)
end

fanout.prefs_changed = register_ports
register_ports()
-- For frames outside TLS, as in a stream that was exported: -d tcp.port==N,fanout
tcp_ports:add_for_decode_as(fanout)
