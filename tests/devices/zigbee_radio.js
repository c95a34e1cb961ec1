// The real Zigbee2MQTT on a stand-in radio: node zigbee_radio.js NODE_MODULES
//
// ZIGBEE2MQTT_DATA holds configuration.yaml, and devices.json with each device's name, kind and
// raw setting. Each change of a setting is printed as a line of JSON. Lines of JSON on standard
// input change a device: {"name": "a", "asleep": true} or {"name": "a", "battery": 2}.
const fs = require("node:fs");
const path = require("node:path");
const { EventEmitter } = require("node:events");

const load = (name) => require(path.join(process.argv[2], name));
const { Zcl } = load("zigbee-herdsman");
const { Adapter } = load("zigbee-herdsman/dist/adapter");

const data = process.env.ZIGBEE2MQTT_DATA;
const COORDINATOR = "0x00000000000000c0";
const [POWER, POLL_CONTROL, OCCUPANCY, TUYA] = [0x0001, 0x0020, 0x0406, 0xef00];
const [PERCENTAGE, SENSITIVITY, PHILIPS] = [0x21, 0x30, 0x100b];
const [DISTANCE_POINT, BATTERY_POINT] = [4, 121];
const KINDS = {
  // With poll control, a frame that fails is queued for a day.
  hue: { modelId: "SML003", manufName: "Signify Netherlands B.V.", manufId: PHILIPS, endpoint: 2, clusters: [0, POWER, POLL_CONTROL, OCCUPANCY] },
  tuya: { modelId: "TS0601", manufName: "_TZE200_2aaelwxk", manufId: 4417, endpoint: 1, clusters: [0, TUYA] },
};
const devices = JSON.parse(fs.readFileSync(path.join(data, "devices.json"), "utf8"));

function entry(id, ieeeAddr, nwkAddr, type, kind) {
  const { endpoint, clusters, ...names } = kind;
  const endpoints = { [endpoint]: { profId: 260, epId: endpoint, devId: 0, inClusterList: clusters, outClusterList: [], clusters: {}, binds: [], configuredReportings: [], meta: {} } };
  return JSON.stringify({ id, type, ieeeAddr, nwkAddr, powerSource: "Battery", epList: [endpoint], endpoints, interviewState: "SUCCESSFUL", meta: { configured: "0.0.0" }, ...names });
}

if (!fs.existsSync(path.join(data, "database.db"))) {
  const entries = devices.map((d, k) => entry(k + 2, d.ieee, k + 1, "EndDevice", KINDS[d.kind]));
  entries.unshift(entry(1, COORDINATOR, 0, "Coordinator", { endpoint: 1, clusters: [] }));
  fs.writeFileSync(path.join(data, "database.db"), entries.join("\n"));
}

class Radio extends EventEmitter {
  manufacturerID = 0;
  hasZdoMessageOverhead = false;
  #sequence = 0;

  async start() { return "resumed"; }
  async stop() {}
  async permitJoin() {}
  async supportsBackup() { return false; }
  async getCoordinatorIEEE() { return COORDINATOR; }
  async getCoordinatorVersion() { return { type: "stand-in", meta: {} }; }
  async getNetworkParameters() { return { panID: 6754, extendedPanID: "0xdddddddddddddddd", channel: 11, nwkUpdateID: 0 }; }
  async sendZdo() { return [0, undefined]; }

  async sendZclFrameToEndpoint(ieee, address, endpoint, frame) {
    const device = devices.find((each) => each.ieee === ieee);
    await new Promise((resolve) => setTimeout(resolve, 10));
    if (device.asleep) throw new Error("the device is asleep");
    const { name } = frame.command;
    const answer = (command, body) => this.send(device, frame.cluster.ID, [0x18, frame.header.transactionSequenceNumber, command, ...body]);
    if (frame.cluster.ID === OCCUPANCY && name === "write") {
      this.change(device, frame.payload[0].attrData);
      return answer(0x04, [0]);
    }
    if (frame.cluster.ID === OCCUPANCY && name === "read" && frame.payload[0].attrId === SENSITIVITY) {
      const header = [0x1c, PHILIPS & 255, PHILIPS >> 8, frame.header.transactionSequenceNumber, 0x01];
      return this.send(device, OCCUPANCY, [...header, SENSITIVITY, 0, 0, 0x20, device.setting]);
    }
    if (frame.cluster.ID === TUYA && name === "dataRequest") {
      this.change(device, Buffer.from(frame.payload.dpValues[0].data).readUInt32BE());
      setTimeout(() => this.sendPoint(device, DISTANCE_POINT, device.setting), 10);
      return undefined;
    }
    if (name === "defaultRsp") return undefined;
    throw new Error(`the stand-in does not answer ${name}`);
  }

  change(device, setting) {
    device.setting = setting;
    console.log(JSON.stringify({ name: device.name, setting }));
  }

  checkIn(device) {
    if (device.asleep) return;
    if (device.kind === "tuya") return this.sendPoint(device, BATTERY_POINT, device.battery);
    this.send(device, POWER, [0x18, this.#next(), 0x0a, PERCENTAGE, 0, 0x20, 2 * device.battery]);
  }

  sendPoint(device, point, value) {
    this.send(device, TUYA, [0x19, this.#next(), 0x02, 0, this.#next(), point, 2, 0, 4, 0, 0, value >> 8, value & 255]);
  }

  send(device, clusterID, bytes) {
    const raw = Buffer.from(bytes);
    const payload = { clusterID, address: devices.indexOf(device) + 1, header: Zcl.Header.fromBuffer(raw), data: raw, endpoint: KINDS[device.kind].endpoint, linkquality: 100, groupID: 0, wasBroadcast: false, destinationEndpoint: 1 };
    this.emit("zclPayload", payload);
    return payload;
  }

  #next() { return (this.#sequence = (this.#sequence + 1) % 256); }
}

const radio = new Radio();
Adapter.create = async () => radio;

async function main() {
  const { Controller } = load("zigbee2mqtt/dist/controller");
  const controller = new Controller(async () => {}, async (code) => process.exit(code));
  await controller.start();
  for (const device of devices) setInterval(() => radio.checkIn(device), 1000 * device.check_in_s);
  console.log(JSON.stringify({ started: true }));
  for await (const line of require("node:readline").createInterface({ input: process.stdin })) {
    const changes = JSON.parse(line);
    Object.assign(devices.find((each) => each.name === changes.name), changes);
  }
  await controller.stop();
}

main();
