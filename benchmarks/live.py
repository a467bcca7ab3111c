"""Plays a feed with a logo, subtitles and sound through `vidinpaint remove --live`, over UDP on this machine.

    python benchmarks/live.py [CLIP] [--height 720] [--seconds 600] [-- FLAGS FOR REMOVE]

The feed is encoded once and looped, and the result is timed but not decoded, so that nearly all of the CPU is left
to the program. A frame's delay runs from its last byte being sent to its last byte coming back.
"""

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import numpy as np
import psutil
from PIL import Image, ImageDraw, ImageFont

SAMPLE = Path(__file__).resolve().parent.parent / "samples" / "bunny.mp4"
RATE, SOUND_RATE, LOOP = 25, 48000, 200  # eight seconds, which is a whole number of AAC packets
CUES = ("What a fine morning it is.", "I could sleep for another week,\nbut breakfast is calling!", "Who is there?")
SETTLING = 10  # seconds that are reported apart, since joining a stream begins with a backlog
HOST = "127.0.0.1"


def draw_logo(height: int) -> Image.Image:
    """Opaque letters on a translucent plate, so that it is partly undone and partly filled."""
    logo = Image.new("RGBA", (height // 4, height // 9))
    draw = ImageDraw.Draw(logo)
    draw.rounded_rectangle((0, 0, logo.width - 1, logo.height - 1), height // 40, (200, 30, 60, 130))
    draw.text(
        (logo.width / 2, logo.height / 2), "TV 7", "white", ImageFont.load_default(height // 12), "mm", stroke_width=1
    )
    return logo


def logo_corner(width: int, height: int) -> tuple[int, int]:
    return width - height // 4 - height // 20, height // 20


def broadcast(frame: np.ndarray, index: int) -> np.ndarray:
    """With the logo and a subtitle."""
    image = Image.fromarray(frame)
    (width, height), logo = image.size, draw_logo(image.height)
    image.paste(logo, logo_corner(width, height), logo)
    if index % 67 >= 8:
        outline = {"stroke_width": height // 240, "stroke_fill": "black", "align": "center"}
        font = ImageFont.load_default(height // 18)
        ImageDraw.Draw(image).text((width / 2, 0.94 * height), CUES[index // 67], "white", font, "md", **outline)
    return np.asarray(image)


def make_feed(clip: Path, height: int, folder: Path) -> None:
    """Writes feed.ts and job.json."""
    size, logo = (height * 16 // 9 // 2 * 2, height), draw_logo(height)
    logo.save(folder / "logo.png")
    regions = [{"logo": "logo.png", "places": [[*logo_corner(*size), *logo.size]]}]
    (folder / "job.json").write_text(json.dumps({"version": 1, "regions": regions, "auto": ["subtitles"]}))
    with av.open(str(clip)) as source:
        frames = list(islice(source.decode(video=0), LOOP))
    with av.open(str(folder / "feed.ts"), "w") as feed:
        options = {"preset": "veryfast", "tune": "zerolatency", "crf": "21", "g": "50"}
        video = feed.add_stream("libx264", RATE, options, width=size[0], height=size[1])
        video.codec_context.colorspace = 1  # BT.709
        audio = feed.add_stream("aac", SOUND_RATE, layout="mono")
        for index in range(LOOP):
            image = frames[index % len(frames)].to_image(width=size[0], height=size[1], interpolation="BICUBIC")
            marked = av.VideoFrame.from_ndarray(broadcast(np.asarray(image), index), "rgb24")
            feed.mux(video.encode(marked.reformat(format="yuv420p", dst_colorspace="ITU709")))
            tone = np.sin(np.arange(SOUND_RATE // RATE, dtype=np.float32) * np.float32(np.pi / 48)) / 4
            sound = av.AudioFrame.from_ndarray(tone[None], "fltp", "mono")
            sound.sample_rate, sound.pts = SOUND_RATE, index * len(tone)
            feed.mux(audio.encode(sound))
        feed.mux([*video.encode(), *audio.encode()])


def play(feed: Path, port: int, seconds: float) -> list[float]:
    """Send the loop in real time. Returns when each frame left."""
    sent: list[float] = []
    options = {"pkt_size": "1316", "flush_packets": "1", "max_interleave_delta": "1", "localaddr": HOST}
    with av.open(str(feed)) as source, av.open(f"udp://{HOST}:{port}", "w", "mpegts", container_options=options) as out:
        tracks = [out.add_stream_from_template(stream, opaque=True) for stream in source.streams]
        packets = sorted((each for each in source.demux() if each.size), key=lambda each: each.dts)
        first, length = source.streams.video[0].start_time, LOOP * 90000 // RATE
        loop = [(each, each.stream_index, each.dts - first) for each in packets if 0 <= each.dts - first < length]
        start = time.monotonic()
        for turn in range(sys.maxsize):
            for packet, track, stamp in loop:
                stamp += turn * length
                if stamp >= seconds * 90000:
                    return sent
                time.sleep(max(0.0, start + stamp / 90000 - time.monotonic()))
                packet.stream, packet.pts, packet.dts, packet.time_base = (
                    tracks[track],
                    stamp,
                    stamp,
                    Fraction(1, 90000),
                )
                out.mux_one(packet)
                if track == 0:
                    sent.append(time.monotonic())
    return sent


def listen(receiver: socket.socket, arrived: dict[int, float]) -> None:
    """Note, by its number, when the last piece of each frame came."""
    first = number = video = None
    while True:
        data, now = receiver.recv(2048), time.monotonic()
        for at in range(0, len(data), 188):
            pid = (data[at + 1] & 0x1F) << 8 | data[at + 2]
            body = at + 4 + (data[at + 4] + 1 if data[at + 3] & 0x20 else 0)
            if data[at + 1] & 0x40 and data[body : body + 4] == b"\0\0\1\xe0":
                bits = int.from_bytes(data[body + 9 : body + 14])
                pts = (bits >> 3 & 7 << 30) | (bits >> 2 & 0x7FFF << 15) | (bits >> 1 & 0x7FFF)
                first, video = pts if first is None else first, pid
                number = round((pts - first) * RATE / 90000)
            if pid == video and number is not None:
                arrived[number] = now


def watch(process: psutil.Process, memory: list[float]) -> None:
    while process.is_running():
        try:
            memory.append(process.memory_info().rss / 2**20)
        except psutil.Error:
            return
        time.sleep(1)


def wait_until_idle(process: psutil.Process) -> None:
    """It loads or compiles its kernels while it waits for the source."""
    while not process.net_connections("udp") or process.cpu_percent(2) > 3:
        if process.status() == psutil.STATUS_ZOMBIE:
            sys.exit("vidinpaint ended early.")
        time.sleep(0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", nargs="?", type=Path, default=SAMPLE)
    parser.add_argument("--height", type=int, default=720)
    parser.add_argument("--seconds", type=float, default=600)
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments, flags = parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]
    if arguments.seconds < SETTLING + 5:
        parser.error(f"--seconds must be at least {SETTLING + 5}")
    with tempfile.TemporaryDirectory() as name, socket.socket(type=socket.SOCK_DGRAM) as receiver:
        folder = Path(name)
        make_feed(arguments.clip, arguments.height, folder)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        receiver.bind((HOST, 0))
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind((HOST, 0))
            port = spare.getsockname()[1]
        ends = [f"udp://{HOST}:{port}", "-o", f"udp://{HOST}:{receiver.getsockname()[1]}", "--timeout", "900"]
        files = ["--job", str(folder / "job.json"), "--report", str(folder / "report.json")]
        child = subprocess.Popen([sys.executable, "-m", "vidinpaint", "remove", *ends, "--live", *files, *flags])
        try:
            process, arrived, memory = psutil.Process(child.pid), dict[int, float](), list[float]()
            wait_until_idle(process)
            threading.Thread(target=listen, args=(receiver, arrived), daemon=True).start()
            threading.Thread(target=watch, args=(process, memory), daemon=True).start()
            idle = sum(process.cpu_times()[:2])
            sent = play(folder / "feed.ts", port, arguments.seconds)
            cpu, memory = sum(process.cpu_times()[:2]) - idle, memory[SETTLING:]
            time.sleep(4)  # the last frames are held until the source is seen to have stopped
        finally:
            child.terminate()
            child.wait()
        time.sleep(0.5)
        report = json.loads((folder / "report.json").read_text())
    delays = {n: 1000 * (arrived[n] - when) for n, when in enumerate(sent[:-RATE]) if n in arrived}
    settled = [delay for number, delay in delays.items() if number >= SETTLING * RATE] or [np.nan]
    median, high, most = np.percentile(settled, [50, 99, 100])
    print(f"{arguments.height}p{RATE} for {arguments.seconds:g} s on {psutil.cpu_count()} cores")
    print(f"frames  {len(sent)} sent, {len(sent) - len(arrived)} lost; with damage: {report['frames_by_kind']}")
    print(f"fills   {report['frames_by_fill']}")
    print(f"delay   median {median:.0f} ms, 99th percentile {high:.0f}, most {most:.0f}", end="; ")
    print(f"in the first {SETTLING} s, up to {max(islice(delays.values(), SETTLING * RATE)):.0f}")
    print(f"CPU     {cpu / arguments.seconds:.2f} cores, {1000 * cpu / len(sent):.1f} ms a frame")
    print(
        "memory  " + ", ".join(f"{part.max():.0f}" for part in np.array_split(np.array(memory), 5)) + " MB, by fifths"
    )


if __name__ == "__main__":
    main()
