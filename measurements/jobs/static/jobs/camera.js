// Reading labels with the camera. The decoder is zxing-wasm on every phone, since iPhones have none of their own.
// Without HTTPS a page gets no camera, and `window.camera` is then absent.
if (navigator.mediaDevices?.getUserMedia) window.camera = (() => {
  const dialog = document.getElementById("viewfinder");
  const [video, said, torch] = ["video", "[role=status]", "[aria-pressed]"].map((part) => dialog.querySelector(part));
  const OPTIONS = { formats: ["QRCode", "DataMatrix", "Code128", "Code39"], maxNumberOfSymbols: 4 };
  const BETWEEN_FRAMES = 100, LONGEST_SIDE = 1280;
  const canvas = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  let decoder, sound;

  async function load() {
    await new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src: dialog.dataset.scriptSrc, onload, onerror })));
    await ZXingWASM.prepareZXingModule({ overrides: { locateFile: () => dialog.dataset.decoderSrc }, fireImmediately: true });
  }

  // Of several labels in view, the one that is aimed at.
  async function read() {
    const scale = Math.min(1, LONGEST_SIDE / Math.max(video.videoWidth, video.videoHeight));
    const [width, height] = [video.videoWidth, video.videoHeight].map((side) => Math.round(side * scale));
    if (!width) return undefined;
    Object.assign(canvas.canvas, { width, height });
    canvas.drawImage(video, 0, 0, width, height);
    const offCentre = ({ position: { topLeft: a, bottomRight: b } }) => Math.hypot(a.x + b.x - width, a.y + b.y - height);
    const found = await ZXingWASM.readBarcodes(canvas.getImageData(0, 0, width, height), OPTIONS);
    return found.filter((each) => each.isValid).sort((a, b) => offCentre(a) - offCentre(b))[0]?.text;
  }

  // iPhones do not vibrate for a page.
  function beep(isGood) {
    navigator.vibrate?.(isGood ? 60 : [150, 80, 150]);
    const tone = new OscillatorNode(sound, { frequency: isGood ? 1760 : 220 });
    tone.connect(new GainNode(sound, { gain: 0.2 })).connect(sound.destination);
    tone.start();
    tone.stop(sound.currentTime + (isGood ? 0.08 : 0.3));
  }

  function offerTorch(track) {
    torch.hidden = !track.getCapabilities?.().torch;
    torch.setAttribute("aria-pressed", false);
    torch.onclick = async () => {
      const on = torch.getAttribute("aria-pressed") !== "true";
      await track.applyConstraints({ advanced: [{ torch: on }] });
      torch.setAttribute("aria-pressed", on);
    };
  }

  // Calls `onText` once for each label. If that gives a text, it is why the label was not taken. Fails if there is no camera.
  async function open(onText, { goesOn = false } = {}) {
    if (dialog.open) return;
    const seen = new Set();
    let count = 0, stream;
    // An iPhone allows sound only if it is begun by a tap.
    (sound ??= new AudioContext()).resume();
    said.textContent = dialog.dataset.aim;
    dialog.showModal();
    try {
      decoder ??= load().catch((error) => { decoder = null; throw error; });
      const ready = decoder;
      ready.catch(() => {});
      stream = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: { ideal: LONGEST_SIDE } } });
      video.srcObject = stream;
      offerTorch(stream.getVideoTracks()[0]);
      await Promise.all([video.play(), ready]);
      while (dialog.open && video.srcObject === stream) {
        const text = await read();
        if (text && dialog.open && !seen.has(text)) {
          seen.add(text);
          // Closed first, so that the page can put the cursor in the vessel's field.
          if (!goesOn) dialog.close();
          const refusal = await onText(text);
          beep(!refusal);
          said.textContent = refusal || `${scanning.labelled(text).code} · ${dialog.dataset.count} ${(count += 1)}`;
        }
        await new Promise((resolve) => setTimeout(resolve, BETWEEN_FRAMES));
      }
    } catch (error) {
      dialog.close();
      throw error;
    } finally {
      for (const track of stream?.getTracks() ?? []) track.stop();
    }
  }

  dialog.querySelector(".a-primary").onclick = () => dialog.close();
  // A phone takes the camera from a page that is out of view, and leaves the picture frozen.
  document.addEventListener("visibilitychange", () => document.hidden && dialog.close());
  return { open };
})();
