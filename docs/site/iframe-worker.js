// Browsers start no worker for a page that was opened as a file, so there the search runs in a hidden frame.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(src) {
      this.frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
      this.frame.contentWindow.postMessage = (data) => this.onmessage?.({ data });
      this.loaded = new Promise((onload) => {
        this.frame.contentDocument.head.append(Object.assign(document.createElement("script"), { src, onload }));
      });
    }

    postMessage(data) {
      this.loaded.then(() => this.frame.contentWindow?.onmessage({ data: structuredClone(data) }));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
