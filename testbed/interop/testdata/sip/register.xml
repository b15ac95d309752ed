<?xml version="1.0" encoding="UTF-8"?>
{{- define "register"}}REGISTER sip:[remote_ip] SIP/2.0
    Via: SIP/2.0/[transport] 192.0.2.1:5060;branch=[branch];rport
    From: <sip:alice@[remote_ip]>;tag=phone
    To: <sip:alice@[remote_ip]>
    Call-ID: [call_id]
    CSeq: {{.}} REGISTER
    Contact: <sip:alice@phone.invalid;transport=[transport]>
    Max-Forwards: 70
{{- end}}
<scenario name="Register from behind NAT, and stay for calls">
  <send retrans="500"><![CDATA[
    {{template "register" 1}}
    {{- template "empty"}}]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    {{template "register" 2}}
    [authentication username=alice password=correct-horse]
    {{- template "empty"}}]]></send>
  <recv response="200"/>
  <pause milliseconds="600000"/>
</scenario>
