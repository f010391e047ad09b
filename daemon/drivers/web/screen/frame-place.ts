// Apart from content.ts, so that the page's script does not bundle zod.

/** The class of the element that keeps a place for a frame from another site. Its value is the frame's address. */
export const FRAME_PLACE = "#frame";
export const MAX_FOREIGN_FRAMES = 8;
