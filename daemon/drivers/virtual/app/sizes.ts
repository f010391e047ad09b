// In points. Apart from layout.ts, so that the thread that draws does not load the schemas.

export const STATUS_BAR_HEIGHT = 48;
export const FONT_SIZES = { heading: 28, body: 17, detail: 14 };
export const LINE_HEIGHT = 1.35;
