{{- /* What the scenarios of this folder share. */ -}}

{{- define "caller"}}
    From: <sip:+441632960001@[local_ip]>;tag=caller[call_number]
    Call-ID: [call_id]
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>
    Max-Forwards: 70
{{- end}}

{{- /* A request in the transaction of the INVITE that has this number, but for its To and CSeq. */ -}}
{{- define "first"}} sip:[service]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-invite{{.}}
    {{- template "caller"}}
{{- end}}

{{- define "invite"}}INVITE{{template "first" .}}
    To: <sip:[service]@[remote_ip]>
    CSeq: {{.}} INVITE
{{- end}}

{{- /* A request in the dialog, but for its CSeq. */ -}}
{{- define "later"}} [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    [last_To:]
    {{- template "caller"}}
{{- end}}

{{- define "empty"}}
    Content-Length: 0

{{end}}

{{- define "sdp"}}
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 {{.}} IN IP4 [media_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8
{{- end}}

{{- define "ack"}}<send><![CDATA[
    ACK{{template "later"}}
    CSeq: {{.}} ACK
    {{- template "empty"}}]]></send>
{{- end}}

{{- define "bye"}}<send retrans="500"><![CDATA[
    BYE{{template "later"}}
    CSeq: {{.}} BYE
    {{- template "empty"}}]]></send>
  <recv response="200"/>
{{- end}}

{{- define "take"}}<recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Via:" regexp=".*" assign_to="via"/>
      <ereg search_in="hdr" header="To:" regexp=".*" assign_to="to"/>
      <ereg search_in="hdr" header="CSeq:" regexp=".*" assign_to="cseq"/>
    </action>
  </recv>
{{- end}}

{{- /* A response to the INVITE that was taken, whatever has come since. */ -}}
{{- define "reply"}}SIP/2.0 {{.}}
    Via:[$via]
    [last_From:]
    To:[$to];tag=callee[call_number]
    [last_Call-ID:]
    CSeq:[$cseq]
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>
{{- end}}

{{- /* A response to the last request. */ -}}
{{- define "echo"}}SIP/2.0 {{.}}
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
{{- end}}

{{- define "ok"}}<send><![CDATA[
    {{template "echo" "200 OK"}}
    {{- template "empty"}}]]></send>
{{- end}}
