export const INSTALL_LIBIMOBILEDEVICE =
  process.platform === "darwin"
    ? "brew install libimobiledevice"
    : "sudo apt-get install libimobiledevice-utils usbmuxd";
