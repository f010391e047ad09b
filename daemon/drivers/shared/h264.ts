export const START_CODE = Buffer.from([0, 0, 1]);

export const NAL = { slice: 1, keySlice: 5, sei: 6, sps: 7, pps: 8, delimiter: 9 } as const;

export const typeOf = (unit: Buffer) => (unit[0] ?? 0) & 0x1f;

export const isSlice = (type: number) => type === NAL.slice || type === NAL.keySlice;

/** The NAL units of Annex B bytes, without their start codes. */
export function nalUnits(data: Buffer): Buffer[] {
  const units: Buffer[] = [];
  for (let at = data.indexOf(START_CODE); at !== -1; ) {
    const next = data.indexOf(START_CODE, at + 3);
    let end = next === -1 ? data.length : next;
    while (end > at + 3 && data[end - 1] === 0) end--;
    if (end > at + 3) units.push(data.subarray(at + 3, end));
    at = next;
  }
  return units;
}

const PROFILES_WITH_CHROMA_FORMAT = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];

/** The picture's size, from a sequence parameter set (H.264, section 7.3.2.1.1). */
export function pictureSize(sps: Buffer): { width: number; height: number } {
  const bytes = sps.filter((byte, at) => !(byte === 3 && sps[at - 1] === 0 && sps[at - 2] === 0));
  let position = 32;
  const bit = () => ((bytes[position >> 3] ?? 0xff) >> (7 - (position++ & 7))) & 1;
  const unsigned = () => {
    let zeros = 0;
    while (bit() === 0) zeros++;
    let value = 1;
    while (zeros-- > 0) value = value * 2 + bit();
    return value - 1;
  };
  const skip = (count: number) => {
    for (let left = Math.min(count, 256); left > 0; left--) unsigned();
  };
  const skipScalingList = (size: number) => {
    for (let index = 0, scale = 8; index < size && scale !== 0; index++) {
      const code = unsigned();
      scale = (scale + (code % 2 === 1 ? (code + 1) / 2 : -code / 2) + 256) % 256;
    }
  };

  skip(1);
  let chromaFormat = 1;
  if (PROFILES_WITH_CHROMA_FORMAT.includes(bytes[1] ?? 0)) {
    chromaFormat = unsigned();
    if (chromaFormat === 3) bit();
    skip(2);
    bit();
    const lists = bit() ? (chromaFormat === 3 ? 12 : 8) : 0;
    for (let list = 0; list < lists; list++) if (bit()) skipScalingList(list < 6 ? 16 : 64);
  }
  skip(1);
  const orderCountType = unsigned();
  if (orderCountType === 0) skip(1);
  if (orderCountType === 1) {
    bit();
    skip(2);
    skip(unsigned());
  }
  skip(1);
  bit();
  const [columns, rows, fields] = [unsigned() + 1, unsigned() + 1, 2 - bit()];
  if (fields === 2) bit();
  bit();
  const [cropX, cropY] = bit() ? [unsigned() + unsigned(), unsigned() + unsigned()] : [0, 0];
  return {
    width: columns * 16 - cropX * (chromaFormat === 1 || chromaFormat === 2 ? 2 : 1),
    height: (rows * 16 - cropY * (chromaFormat === 1 ? 2 : 1)) * fields,
  };
}
