/** What the reading thread does for routes. It loads the parser only when it is given one. */
export const locationJobs = {
  async gpx(path: string) {
    return (await import("./gpx.js")).readGpx(path);
  },
};
