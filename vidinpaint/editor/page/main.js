// Starts the page. Every part draws itself from the store and subscribes to the topics it shows.
import { startKeys } from "./commands.js";
import { startDrafts } from "./core/drafts.js";
import { get } from "./core/server.js";
import { open, state } from "./core/store.js";
import { startTasks } from "./core/tasks.js";
import { startBars } from "./panels/bars.js";
import { startDetection } from "./panels/detection.js";
import { startFiles } from "./panels/files.js";
import { complain, notify, startNotices } from "./panels/notices.js";
import { startSidebar } from "./panels/sidebar.js";
import { startTimeline } from "./panels/timeline.js";
import { startPainting } from "./stage/paint.js";
import { startPlayback } from "./stage/playback.js";
import { startPointer } from "./stage/pointer.js";
import { startPreviews } from "./stage/previews.js";
import { startViewport } from "./stage/viewport.js";

addEventListener("unhandledrejection", complain);
addEventListener("error", complain);

open(await get("session"));
const restored = startDrafts();
startViewport();
startPainting();
startPointer();
startPreviews();
startPlayback();
startBars();
startSidebar();
startTimeline();
startDetection();
startFiles();
startNotices();
startKeys();
startTasks();
if (restored) notify("Your unsaved work is restored.");
for (const warning of state.clip.warnings) notify(warning, "warning");
