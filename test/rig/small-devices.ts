// For tests that take pictures and do not mind their size: these have under half the pixels of the doubles' defaults.

export const SMALL_ANDROID = { screen: { width: 720, height: 1600, dpi: 280 } };
export const SMALL_IPHONE = { model: "iPhone SE (3rd generation)" };
