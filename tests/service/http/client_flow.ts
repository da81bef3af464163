import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

declare const process: { argv: string[] };

const api = createClient<paths>({ baseUrl: process.argv[2] });

const form = new FormData();
form.append("file", new Blob(["x,y\n0,0\n0,1\n7,7\n7,9\n"]), "points.csv");
const upload = await api.POST("/datasets", { body: { file: "" }, bodySerializer: () => form });

const submitted = await api.POST("/jobs", {
  body: { dataset: upload.data!.id, method: { name: "ward" }, cut: { k: 2 } },
});
const path = { job_id: submitted.data!.id };
let job = submitted.data!;
while (job.status === "queued" || job.status === "running") {
  job = (await api.GET("/jobs/{job_id}", { params: { path, header: { Prefer: "wait=5" } } })).data!;
}

const cut = await api.GET("/jobs/{job_id}/labels", { params: { path, query: { k: 3 } } });
const refused = await api.GET("/jobs/{job_id}/labels", { params: { path, query: { k: 9 } } });
console.log(JSON.stringify([job.result?.labels, cut.data, refused.error?.status]));
